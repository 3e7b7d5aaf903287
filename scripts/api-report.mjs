// Writes api/*.api.md, the types of each public entry. With --check, only fails if a report is out of date.
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { root } from './shell.mjs';

const isCheck = process.argv.includes('--check');
const packageJsonFullPath = join(root, 'package.json');
const { name, exports } = JSON.parse(readFileSync(packageJsonFullPath, 'utf8'));
const silent = { default: { logLevel: 'none' } };

mkdirSync(join(root, 'api'), { recursive: true });
for (const [entry, { types }] of Object.entries(exports).filter(([, target]) => target.types)) {
  const reportFileName = `${name}${entry.slice(1).replaceAll('/', '-')}`;
  const configObject = {
    projectFolder: root,
    mainEntryPointFilePath: join(root, types),
    newlineKind: 'lf',
    compiler: {
      overrideTsconfig: { compilerOptions: { target: 'es2022', module: 'node16', types: ['node'] }, files: [types] },
    },
    apiReport: {
      enabled: true,
      reportFileName,
      reportFolder: join(root, 'api'),
      reportTempFolder: join(root, '.cache/api'),
      // A type that users reach through an exported one is promised too. The other entries would repeat them all.
      includeForgottenExports: entry === '.',
    },
    messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
  };
  const config = ExtractorConfig.prepare({ configObject, packageJsonFullPath });
  const { succeeded } = Extractor.invoke(config, { localBuild: !isCheck, printApiReportDiff: isCheck });
  if (succeeded) continue;
  console.error(
    `api/${reportFileName}.api.md is out of date. Run npm run api, and see that the change breaks no user.`,
  );
  process.exitCode = 1;
}
