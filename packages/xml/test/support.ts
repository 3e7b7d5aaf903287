import type { ApplicationOptions, Diagnostic } from 'beanwire';
import { basename, join } from 'node:path';
import { startApp, tempFolder } from '../../../test-support/apps';
import { failureOf } from '../../../test-support/waiting';
import { checkFiles } from '#cli/check/report';

export type Files = Record<string, string | Uint8Array>;

/** The module of the test beans, as a `class` attribute names it. */
export const BEANS = join(__dirname, 'fixtures/beans');

export const SPRING = 'http://www.springframework.org/schema';
const PREFIXES = ['context', 'util', 'p', 'c', 'tx'].map((name) => `xmlns:${name}="${SPRING}/${name}"`).join(' ');

/** The root tag takes line 1, so the body's first line is line 2. */
export const beans = (body: string, attributes = '') =>
  `<beans xmlns="${SPRING}/beans" xmlns:dubbo="http://dubbo.apache.org/schema/dubbo" ${PREFIXES} ${attributes}>\n${body.trim()}\n</beans>`;

/** A free port, and no registry. */
export const LOCAL = '<dubbo:registry address="N/A"/><dubbo:protocol name="dubbo" port="-1"/>';

/** A string is the body of app.xml. Of several files, the first is the one to read. */
function write(files: string | Files): string {
  const all = typeof files === 'string' ? { 'app.xml': beans(files) } : files;
  return join(tempFolder({ 'package.json': '{}', ...all }), Object.keys(all)[0]);
}

export const start = (files: string | Files, options: ApplicationOptions = {}, root?: new () => unknown) =>
  startApp({ xml: write(files), ...options }, root);

export const brief = ({ file = '', line, message }: Diagnostic) => `${basename(file)}:${line} ${message}`;

/** The errors of a start that must fail, each as `file:line message`. */
export async function startErrors(files: string | Files, options: ApplicationOptions = {}): Promise<string[]> {
  const error = await failureOf(start(files, options));
  if (!error.diagnostics) throw error;
  return error.diagnostics.map(brief);
}

export async function check(files: string | Files, ...argv: string[]) {
  const report = await checkFiles([write(files)], { argv, env: {}, explain: true });
  const of = (wanted: string) => report.diagnostics.filter(({ severity }) => severity === wanted).map(brief);
  return { ...report, errors: of('error'), warnings: of('warning') };
}

export const matching = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));
