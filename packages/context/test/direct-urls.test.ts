import { startApp } from '../../../test-support/apps';
import { Greeter, startGreeter } from '../../../test-support/registry-suite';

describe.each(['dubbo', 'tri', 'rest'])('over %s', (name) => {
  test.each([
    '[::1]:PORT',
    '::1:PORT',
    '0:0:0:0:0:0:0:1:PORT/org.example.Greeter#note',
    '[::1%lo]:PORT',
    '::1%1:PORT/',
    'ada:p@ss@[::1]:+0PORT?owner=a@b',
  ])('a url may have the address %s', async (address) => {
    const { port } = await startGreeter('one', { protocol: { name, host: '::1', port: -1 } });
    const url = `${name}://${address.replace('PORT', String(port))}`;
    const greeter = await (await startApp({})).refer(Greeter, { url, timeout: 20_000 });
    expect(await greeter.sayHello('Ada')).toBe('one');
  });
});
