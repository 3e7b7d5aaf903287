import { tempFolder } from '../../../test-support/apps';
import { Child } from '../../../test-support/processes';
import { beans } from './support';

async function modulesLoadedBy(options: object): Promise<string> {
  const script = `require('beanwire').bootstrap(${JSON.stringify(options)}).then((app) => app.close())
    .then(() => console.log(Object.keys(require.cache).join('\\n').replaceAll('\\\\', '/')))`;
  const child = new Child(process.execPath, ['-e', script]);
  expect([await child.exit, child.output]).toEqual([0, expect.stringContaining('bootstrap.js')]);
  return child.stdout;
}

test('the XML libraries load only for XML, and the validator only for a custom namespace', async () => {
  const registry = { address: 'N/A' };
  expect(await modulesLoadedBy({ registry })).not.toMatch(/saxes|xmllint|iconv-lite|xml-reader/);
  const xml = `${tempFolder({ 'app.xml': beans('<dubbo:application name="a"/>') })}/app.xml`;
  const withXml = await modulesLoadedBy({ registry, xml });
  expect(withXml).toMatch(/saxes/);
  expect(withXml).not.toMatch(/xmllint|iconv-lite/);
});
