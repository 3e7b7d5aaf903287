import type { Diagnostics, ReferenceConfig, ServiceConfig } from '#config';
import { callbackContractOf, describeContract, formatServiceKey, suggest, type Contract } from '#core';
import type { ExtensionLookup } from '#extensions';
import { javaTypeName } from '#serialization';
import { genericService } from '../calls/generic';
import { schemaProblems } from './schema-check';

/** Gives a service or reference that only names its interface the contract of that name, and checks that they agree. */
export function withContract<Config extends ServiceConfig | ReferenceConfig>(
  config: Config,
  known: ReadonlyMap<string, Contract>,
  diagnostics: Diagnostics,
  extensions: ExtensionLookup,
): Config {
  if (!config.interface) return config;
  const contract =
    config.options.generic && !config.contract
      ? genericService(config.interface)
      : (config.contract ?? known.get(config.interface));
  if (!contract) {
    const remedy = 'Scan or list the file that exports it, or set generic="true" to do without one.';
    diagnostics.error(
      config.origin,
      `no contract is named "${config.interface}". ${suggest(config.interface, known.keys())} ${remedy}`,
    );
    return config;
  }
  const { overloads, name } = describeContract(contract);
  for (const problem of schemaProblems(config, contract, extensions)) diagnostics.error(config.origin, problem);
  if (typeof config.options.generic === 'string') {
    diagnostics.error(config.origin, `generic="${config.options.generic}" is not supported. Use generic="true".`);
  } else if (config.options.generic && !overloads.has('$invoke')) {
    diagnostics.error(
      config.origin,
      `"generic" doesn't go with a contract. Use genericService('${name}') in its place.`,
    );
  }
  if (config.kind === 'service' && /[*,]/.test(config.group + config.version)) {
    diagnostics.error(
      config.origin,
      `${formatServiceKey(config)} cannot be exported: only a reference can name several groups or versions.`,
    );
  }
  for (const [methodName, method] of overloads.has('$invoke') ? [] : config.methods) {
    const found = overloads.get(methodName);
    if (!found)
      diagnostics.error(
        method.origin,
        `${name} has no method "${methodName}". ${suggest(methodName, overloads.keys())}`,
      );
    for (const { options, origin } of found ? method.arguments : []) {
      const selected = found!.flatMap(({ params }) =>
        params.filter(
          (param, index) =>
            (options.index ?? index) === index && (options.index !== undefined || options.type === javaTypeName(param)),
        ),
      );
      if (selected.length === 0) diagnostics.error(origin, `${name}.${methodName} has no such argument.`);
      else if (options.callback === false && options.index === undefined)
        diagnostics.error(origin, 'callback="false" needs the argument\'s index.');
      else if (options.callback && !selected.some(callbackContractOf)) {
        diagnostics.error(
          origin,
          `this argument of ${name}.${methodName} is not a callback. Declare it as callback(YourListener) in the contract.`,
        );
      }
    }
  }
  return { ...config, contract };
}
