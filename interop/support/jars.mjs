import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { root, run } from '../../scripts/shell.mjs';

const POMS = `${root}/interop/jars`;
const TARGET = `${root}/interop/target`;

/** Downloads a profile's jars if needed, and returns its class path, which it also leaves in target/PROFILE.classpath. */
export function resolveJars(profile) {
  const file = `${TARGET}/${profile}.classpath`;
  const pom = `${POMS}/${profile}.xml`;
  const stamp = createHash('sha256').update(readFileSync(pom)).digest('hex');
  const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : '');
  if (read(`${file}.stamp`) !== stamp || !read(file).split(delimiter).every(existsSync)) {
    mkdirSync(TARGET, { recursive: true });
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath';
    run('mvn', ['-B', '-q', '-f', pom, goal, `-Dmdep.outputFile=${file}`]);
    writeFileSync(`${file}.stamp`, stamp);
  }
  return read(file);
}

export function profiles() {
  return readdirSync(POMS)
    .filter((name) => name.endsWith('.xml'))
    .map((name) => name.slice(0, -'.xml'.length));
}
