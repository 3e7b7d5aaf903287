import { Component } from 'beanwire';
import { tempRegistry } from '../../../test-support/apps';
import { createAuthority } from '../../../test-support/certificates';
import { Shop, ShopImpl } from '../../../test-support/protocol-suite';
import { start } from '../../xml/test/support';

@Component()
class ShopBean extends ShopImpl {}

test('XML exports one service over all three protocols under mutual TLS, and refers to each', async () => {
  const ca = await createAuthority();
  const { cert, key } = await ca.issue();
  const names = ['dubbo', 'tri', 'rest'];
  const shared = (side: string) => `
    <dubbo:registry address="${registry.address}"/>
    <dubbo:ssl ${side}-key-cert-chain-path="${cert}" ${side}-private-key-path="${key}" ${side}-trust-cert-collection-path="${ca.cert}"/>`;
  const registry = tempRegistry();
  const provider = await start(
    `${shared('server')}
    ${names.map((name) => `<dubbo:protocol name="${name}" port="-1" ssl-enabled="true"/>`).join('')}
    <dubbo:service interface="test.Shop" ref="shopBean" protocol="${names}"/>`,
    { components: [Shop, ShopBean] },
  );
  for (const name of names) {
    const reference = `<dubbo:reference id="shop" interface="test.Shop" protocol="${name}" timeout="20000"/>`;
    const consumer = await start(shared('client') + reference, { components: [Shop] });
    expect(await consumer.get(Shop).greet(name)).toBe(`Hello, ${name}`);
    const { port } = provider.services[0].records.find(({ protocol }) => protocol === name)!;
    expect(consumer.references[0].providers).toContainEqual(
      expect.objectContaining({ address: `127.0.0.1:${port}`, available: true }),
    );
  }
});
