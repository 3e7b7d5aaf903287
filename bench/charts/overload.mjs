import { OURS, THEIRS, WIDTH } from '../lib/svg.mjs';

const [LEFT, TOP, PLOT_WIDTH, PLOT_HEIGHT] = [50, 56, 285, 200];
/** The top of the scale, as a share of the capacity. */
const HIGHEST = 1.1;
const DASHES = ['none', '8 4', '2 3'];

const distinct = (points, key) => [...new Set(points.map((point) => point[key]))];

/** Successes against offered load, with a panel for each kind of method and a line for each contender. */
export function drawOverload(rows) {
  const points = rows.filter((row) => row.point).map(({ point, value }) => ({ ...point, value }));
  const styles = new Map(
    [false, true].flatMap((isPeer) =>
      distinct(
        points.filter((point) => point.isPeer === isPeer),
        'line',
      ).map((line, index) => [
        line,
        {
          color: isPeer ? THEIRS : OURS,
          dashes: DASHES[index % DASHES.length],
          label: isPeer ? line : `beanwire ${line}`,
        },
      ]),
    ),
  );
  const panels = distinct(points, 'panel').flatMap((title, index) =>
    drawPanel(
      title,
      points.filter(({ panel }) => panel === title),
      styles,
      LEFT + (index * WIDTH) / 2,
    ),
  );
  const legendTop = TOP + PLOT_HEIGHT + 66;
  const legend = [...styles.values()].flatMap((style, index) => {
    const [x, y] = [LEFT + 60 + (index % 3) * 190, legendTop + Math.floor(index / 3) * 20];
    return [
      polyline(
        [
          [x, y - 4],
          [x + 32, y - 4],
        ],
        style,
      ),
      `<text x="${x + 40}" y="${y}">${style.label}</text>`,
    ];
  });
  const heading =
    '<text x="8" y="22" font-weight="bold">Replies within the deadline, as a share of the capacity</text>';
  return { height: legendTop + 34, parts: [heading, ...panels, ...legend] };
}

function drawPanel(title, points, styles, left) {
  const loads = distinct(points, 'load');
  const xOf = (load) => Math.round(left + (load / Math.max(...loads)) * PLOT_WIDTH);
  const yOf = (share) => Math.round(TOP + (1 - Math.min(share, HIGHEST) / HIGHEST) * PLOT_HEIGHT);
  const centred = (x, y, text) => `<text x="${x}" y="${y}" text-anchor="middle">${text}</text>`;
  return [
    centred(left + PLOT_WIDTH / 2, TOP - 8, title[0].toUpperCase() + title.slice(1)),
    ...[0, 0.5, 1].flatMap((share) => [
      `<path d="M${left} ${yOf(share)}h${PLOT_WIDTH}" stroke="#e4e7eb"/>`,
      `<text x="${left - 6}" y="${yOf(share) + 4}" text-anchor="end">${share * 100}%</text>`,
    ]),
    ...loads.filter(Number.isInteger).map((load) => centred(xOf(load), yOf(0) + 18, `${load}×`)),
    centred(left + PLOT_WIDTH / 2, yOf(0) + 38, 'Offered load, × capacity'),
    // Ours come last, so that no peer's line hides them.
    ...[...styles].toReversed().flatMap(([name, style]) => {
      const corners = points.filter(({ line }) => line === name).map(({ load, value }) => [xOf(load), yOf(value)]);
      return [
        polyline(corners, style),
        ...corners.map(([x, y]) => `<circle cx="${x}" cy="${y}" r="3" fill="${style.color}"/>`),
      ];
    }),
  ];
}

function polyline(corners, { color, dashes }) {
  return `<polyline points="${corners.join(' ')}" fill="none" stroke="${color}" stroke-width="2" stroke-dasharray="${dashes}"/>`;
}
