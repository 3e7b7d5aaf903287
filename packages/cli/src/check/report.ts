import { basename, dirname, resolve } from 'node:path';
import { createExtensionTable } from '#beanwire/internal';
import {
  ConfigResolver,
  consumerSettings,
  Diagnostics,
  explain,
  filterSettings,
  formatDiagnostic,
  isYamlFile,
  loadLeniently,
  PropertySources,
  providerSettings,
  resolveLeniently,
  toOptions,
  type Declaration,
  type Diagnostic,
  type Origin,
  type ProcessInputs,
  type ReferenceConfig,
  type ServiceConfig,
  type Settings,
} from '#config';
import { checkExtensions, explainGlobals, explainReference, explainService } from '#context';
import type { ExplainedElement } from '#extensions';
import { XmlReader } from '#xml';

export interface Listed {
  readonly interface: string;
  readonly group: string;
  readonly version: string;
  /** Effective values, with secrets hidden. `methods` holds what each method sets for itself. */
  readonly options: Readonly<Record<string, unknown>>;
}

export interface Report {
  readonly services: readonly Listed[];
  readonly references: readonly Listed[];
  readonly diagnostics: readonly Diagnostic[];
  readonly explanation?: readonly ExplainedElement[];
}

export interface CheckOptions extends Pick<ProcessInputs, 'argv' | 'env'> {
  readonly explain?: boolean;
}

const COMMAND: Origin = { source: 'argument', description: 'beanwire check' };

/** Only a start can tell whether what these files lack is defined elsewhere. */
class OfflineDiagnostics extends Diagnostics {
  hasConfigCenter = false;

  /** To Dubbo, an address without a protocol names its built-in registry. That is an extension's name. */
  override error(origin: Origin, problem: string): void {
    if (/ address ".*" has no protocol/.test(problem)) this.warn(origin, `${problem} A start needs that.`);
    else super.error(origin, problem);
  }

  override missing(origin: Origin, problem: string): void {
    if (/^no \w+ has the id/.test(problem)) this.warn(origin, `${problem} Code or another source must define it.`);
    // Properties often come with the deployment, on a class path that only the bootstrap file fixes.
    else if (problem.startsWith('no file matches "classpath')) this.warn(origin, problem);
    else if (this.hasConfigCenter && problem.includes('has no value'))
      this.warn(origin, `${problem} The config center may set it.`);
    else this.error(origin, problem);
  }
}

export async function checkFiles(
  files: readonly string[],
  { explain: explains, ...inputs }: CheckOptions,
): Promise<Report> {
  const diagnostics = new OfflineDiagnostics();
  const propertyFiles = files.filter((file) => isYamlFile(file) || /\.properties$/i.test(file));
  const xmlFiles = files.filter((file) => !propertyFiles.includes(file));
  const folders = [dirname(files[0]), process.cwd()];
  const all = PropertySources.load({ ...withFiles(inputs, propertyFiles), folders }, diagnostics);
  const { sources, declarations, ...read } = await loadLeniently(all, async (sources) => {
    const diagnostics = new OfflineDiagnostics();
    const reader = new XmlReader(sources, diagnostics);
    reader.open(xmlFiles.map(locationOf));
    const declarations = xmlFiles.length > 0 ? await reader.inspect() : impliedDeclarations(sources);
    return { sources, declarations, diagnostics };
  });
  const hasConfigCenter =
    declarations.some(({ kind }) => kind === 'configCenter') ||
    sources.get('dubbo.config-center.address') !== undefined;
  const { config, diagnostics: found } = resolveLeniently(sources, (chosen) => {
    const diagnostics = Object.assign(new OfflineDiagnostics(), { hasConfigCenter });
    const config = new ConfigResolver(declarations, chosen, diagnostics).resolve();
    checkExtensions(config, createExtensionTable(), {
      error: (at, problem) => diagnostics.warn(at, problem, problem),
      warn: (at, problem, topic) => diagnostics.warn(at, problem, topic),
    });
    return { config, diagnostics };
  });
  const distinct = new Map(
    [diagnostics, read.diagnostics, found].flatMap(({ all }) => all).map((each) => [formatDiagnostic(each), each]),
  );
  const { services, references } = config;
  return {
    services: services.map((service) => list(service, providerSettings(service))),
    references: references.map((reference) => list(reference, consumerSettings(reference))),
    diagnostics: [...distinct.values()].sort(
      (a, b) => (a.file ?? '').localeCompare(b.file ?? '') || (a.line ?? 0) - (b.line ?? 0),
    ),
    ...(explains && {
      explanation: [
        ...explainGlobals(config),
        ...services.flatMap((each) => explainService(each)),
        ...references.flatMap((each) => explainReference(each)),
      ],
    }),
  };
}

/** Spring Boot's files, once any is named, take the place of those that a start would look for. */
function withFiles(inputs: CheckOptions, files: readonly string[]): Omit<ProcessInputs, 'folders'> {
  const own = files.findLast((file) => basename(file) === 'dubbo.properties');
  const named = files
    .filter((file) => file !== own)
    .map((file) => ({ file, origin: { ...COMMAND, file: resolve(file) } }));
  return {
    ...inputs,
    ...(own && { argv: [...(inputs.argv ?? []), `-Ddubbo.properties.file=${own}`] }),
    ...(named.length > 0 && { named, applicationFiles: 'off' }),
  };
}

/** Without XML, services and references are in code. Keys such as `dubbo.reference.com.acme.Api.timeout` show some. */
function impliedDeclarations(sources: PropertySources): Declaration[] {
  const implied = new Map<string, Declaration>();
  for (const [, { key, origin }] of sources.entries()) {
    const [prefix, kind, name] = /^dubbo\.(service|reference)\.((?:[a-z_][^.]*\.)*[A-Z][^.]*)\./.exec(key) ?? [];
    if (prefix && !implied.has(prefix))
      implied.set(prefix, { kind: kind as 'service' | 'reference', values: { interface: name }, origin });
  }
  return [...implied.values()];
}

/** A plain path is its own origin, so that a diagnostic names the file even if it cannot be read. */
function locationOf(argument: string): { location: string; origin: Origin } {
  if (/^(classpath|file|https?)\*?:|[*?]/.test(argument)) return { location: argument, origin: COMMAND };
  return { location: resolve(argument), origin: { ...COMMAND, file: resolve(argument) } };
}

function list(config: ServiceConfig | ReferenceConfig, settings: Settings): Listed {
  // A value whose placeholder is unresolved is shown as it is written.
  const identity = (name: 'interface' | 'group' | 'version'): string =>
    config[name] || String(config.declaration.values[name] ?? '');
  const methods = [...config.methods].map(([name, method]) => {
    const own = printableOptions(filterSettings(method.settings, (option) => option !== 'name'));
    const args = method.arguments.map((argument) => argument.options);
    return [name, args.length > 0 ? { ...own, arguments: args } : own] as const;
  });
  return {
    interface: identity('interface'),
    group: identity('group'),
    version: identity('version'),
    options: { ...printableOptions(settings), ...(methods.length > 0 && { methods: Object.fromEntries(methods) }) },
  };
}

function printableOptions(settings: Settings): object {
  return toOptions(new Map(explain(settings).map((winner) => [winner.name, [winner]])));
}
