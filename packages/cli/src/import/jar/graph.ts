/**
 * The groups of nodes that lead to each other, each after those that it leads to. This is Tarjan's algorithm, with a
 * stack of its own, since a chain of classes can be longer than the engine's.
 */
export function cyclesOf<Node>(starts: Iterable<Node>, edgesOf: (node: Node) => Iterable<Node>): Node[][] {
  const groups: Node[][] = [];
  const open: Node[] = [];
  /** Where each node is in `open`, or Infinity once it is in a group. */
  const positions = new Map<Node, number>();
  const path: { position: number; lowest: number; edges: Iterator<Node> }[] = [];
  const enter = (node: Node): void => {
    const position = open.push(node) - 1;
    positions.set(node, position);
    path.push({ position, lowest: position, edges: edgesOf(node)[Symbol.iterator]() });
  };
  for (const start of starts) {
    if (!positions.has(start)) enter(start);
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const edge = step.edges.next();
      if (!edge.done) {
        if (positions.has(edge.value)) step.lowest = Math.min(step.lowest, positions.get(edge.value)!);
        else enter(edge.value);
        continue;
      }
      path.pop();
      if (step.lowest < step.position) {
        path.at(-1)!.lowest = Math.min(path.at(-1)!.lowest, step.lowest);
        continue;
      }
      groups.push(open.splice(step.position).reverse());
      for (const node of groups.at(-1)!) positions.set(node, Infinity);
    }
  }
  return groups;
}
