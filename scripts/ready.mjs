// Lets `npm start` and `npm test` work in a fresh clone: installs if needed, then builds.
import { install, root } from './shell.mjs';

install(root);
await import('./build.mjs');
