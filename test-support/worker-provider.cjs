// A node:cluster primary that does what its standard input says. Like pm2, it takes "listening" for a worker's readiness.
const cluster = require('node:cluster');
const { createInterface } = require('node:readline');

if (cluster.isPrimary) {
  cluster.on('exit', (worker, code, signal) => console.log(`exit ${worker.id} ${code ?? signal}`));
  createInterface(process.stdin).on('line', (line) => {
    const [command, id] = line.split(' ');
    if (command === 'fork') cluster.fork().once('listening', () => console.log(`up ${id}`));
    else if (command === 'disconnect') cluster.workers[id].disconnect();
    else cluster.workers[id].process.kill(command);
  });
} else {
  const { bootstrap, contract, method } = require('beanwire');
  const { z } = require('zod');
  if (process.env.FIRST_FREE_PORT) offerFirst(Number(process.env.FIRST_FREE_PORT));
  const Who = contract('test.Who', { who: method([], z.int()) });
  const services = [{ contract: Who, ref: { who: () => cluster.worker.id }, warmup: 0 }];
  bootstrap({ ...JSON.parse(process.argv[2]), services }).then(
    () => console.log(`started ${cluster.worker.id}`),
    (error) => {
      console.log(error.message);
      process.exit(1);
    },
  );
}

/** Has the first request for any free port get this one, as the system may by chance. */
function offerFirst(port) {
  const { prototype } = require('node:net').Server;
  const { listen } = prototype;
  prototype.listen = function (options, ...rest) {
    if (options.port !== 0) return listen.call(this, options, ...rest);
    prototype.listen = listen;
    return this.listen({ ...options, port }, ...rest);
  };
}
