import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../../scripts/shell.mjs';
import javaClasses from '../../test-support/java-classes.cjs';
import { interleave, listFigures } from '../lib/rounds.mjs';

const { jar, pojo, service } = javaClasses;
const POJOS_PER_SERVICE = 24;

/** Each POJO has twelve fields with their getters and setters, and names two others. Each service returns 24 of them. */
function apiOf(classCount) {
  const services = Math.floor(classCount / (POJOS_PER_SERVICE + 1));
  const count = classCount - services - 1;
  const typeOf = (index) => `Lorg/example/model/Model${index % count};`;
  const pojos = Array.from({ length: count }, (_, index) => {
    const plain = ['Ljava/lang/String;', 'Ljava/lang/Long;', 'I', 'Ljava/math/BigDecimal;', 'Ljava/util/Date;'];
    const types = [...plain, ...plain, typeOf(index + 1), `Ljava/util/List<${typeOf(index * 7)}>;`];
    const methods = types.flatMap((type, at) => [
      [`getField${at}`, `()${type}`],
      [`setField${at}`, `(${type})V`],
    ]);
    return pojo(
      `org.example.model.Model${index}`,
      types.map((type, at) => [`field${at}`, type]),
      { methods },
    );
  });
  const result = pojo('org.example.Result', [['data', 'TT;']], {
    signature: '<T:Ljava/lang/Object;>Ljava/lang/Object;',
  });
  const interfaces = Array.from({ length: services }, (_, index) => {
    const types = Array.from({ length: POJOS_PER_SERVICE }, (_, at) => typeOf(index * POJOS_PER_SERVICE + at));
    return service(
      `org.example.Service${index}`,
      types.map((type, at) => [`call${at}`, `(${type})Lorg/example/Result<${type}>;`]),
    );
  });
  return [result, ...pojos, ...interfaces];
}

export default async function importJar({ quick }) {
  const folder = mkdtempSync(join(tmpdir(), 'bench-import-'));
  const measurementOf = (count) => {
    const [file, out] = [join(folder, `${count}.jar`), join(folder, String(count))];
    writeFileSync(file, jar(apiOf(count)));
    return async () => {
      const start = performance.now();
      execFileSync(process.execPath, [`${root}/dist/cli/src/main.js`, 'import', file, '--out', out]);
      const elapsed = performance.now() - start;
      const code = readdirSync(out).map((name) => readFileSync(join(out, name), 'utf8'));
      const written = code.join('').match(/^export (interface|abstract class) /gm).length;
      if (written !== count) throw new Error(`${written} of ${count} classes were imported.`);
      return elapsed;
    };
  };
  try {
    const times = await interleave({ '5,000': measurementOf(5000), '20,000': measurementOf(20_000) }, quick ? 1 : 3);
    const detail = listFigures(times, 'ms').replace(/(000) /g, '$1 classes in ');
    return [
      { name: 'import a jar of 5,000 classes: ms', value: times['5,000'], target: 5000, atMost: true, detail },
      { name: '20,000 classes: × 5,000', value: times['20,000'] / times['5,000'], target: 5, atMost: true, detail },
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
