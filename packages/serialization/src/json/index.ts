export { fromExactJson, toExactJson } from './exact';
export { fromJson, fromText } from './reading';
export { parseJson } from './text';
export { stringifyJson, toJson } from './writing';
