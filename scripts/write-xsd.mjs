// Writes the XSDs for editors into dist/xsd, from the compiled config model.
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { root } from './shell.mjs';

const { DUBBO_NAMESPACES, dubboXsd } = createRequire(import.meta.url)('../dist/xml/src');
const [apache, alibaba] = DUBBO_NAMESPACES;

mkdirSync(`${root}/dist/xsd`, { recursive: true });
writeFileSync(`${root}/dist/xsd/dubbo.xsd`, dubboXsd(apache));
writeFileSync(`${root}/dist/xsd/dubbo-alibaba.xsd`, dubboXsd(alibaba));
