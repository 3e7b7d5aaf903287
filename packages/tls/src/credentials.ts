import { statSync } from 'node:fs';
import type { SecureContextOptions } from 'node:tls';
import { BUILT_IN, ConfigError, kebabCase, type Element, type Options } from '#config';
import { messageOf, type Logger } from '#core';
import { readCertificates, readPrivateKey } from './pem';

type Attribute = Extract<keyof Options<'ssl'>, `${string}Path`>;

/** New connections look for changed files no more often than this. */
const CHECK_GAP = 250;

/** One side's certificate, key and authorities. It follows their files with no watcher: each new connection asks. */
export class Credentials {
  private stamp: string;
  private lastCheck = performance.now();
  private readonly chain: Attribute;
  private readonly key: Attribute;
  private readonly trust: Attribute;

  /** Calls `use` at once, and whenever `refresh` finds new files. Throws ConfigError if the first are unusable. */
  constructor(
    private readonly side: 'server' | 'client',
    private readonly ssl: Element<'ssl'> | undefined,
    private readonly logger: Logger,
    private readonly use: (options: SecureContextOptions) => void,
  ) {
    this.chain = `${side}KeyCertChainPath`;
    this.key = `${side}PrivateKeyPath`;
    this.trust = `${side}TrustCertCollectionPath`;
    this.stamp = this.stampFiles();
    use(this.load());
  }

  refresh(): void {
    if (performance.now() - this.lastCheck < CHECK_GAP) return;
    this.lastCheck = performance.now();
    const stamp = this.stampFiles();
    if (stamp === this.stamp) return;
    this.stamp = stamp;
    try {
      this.use(this.load());
      this.logger.info(`Reloaded the TLS ${this.side}'s certificates.`);
    } catch (error) {
      // A renewal that has replaced one file of two passes through here.
      this.logger.warn(`Keeping the TLS ${this.side}'s earlier certificates: ${messageOf(error)}`);
    }
  }

  private load(): SecureContextOptions {
    const password = this.ssl?.options[`${this.side}KeyPassword`];
    const chain = this.read(this.chain, readCertificates);
    const key = this.read(this.key, (file) => readPrivateKey(file, password));
    if (!chain !== !key) {
      const [given, missing] = chain ? [this.chain, this.key] : [this.key, this.chain];
      throw this.refuse(given, `${kebabCase(given)} is set, so ${kebabCase(missing)} must be too.`);
    }
    if (chain && key && !chain[0].checkPrivateKey(key)) {
      throw this.refuse(
        this.key,
        `the private key does not belong to the first certificate in ${this.pathOf(this.chain)}.`,
      );
    }
    if (chain && Date.parse(chain[0].validTo) < Date.now()) {
      this.logger.warn(`The certificate in ${this.pathOf(this.chain)} expired on ${chain[0].validTo}. Renew it.`);
    }
    return {
      cert: chain?.join(''),
      key: key?.export({ type: 'pkcs8', format: 'pem' }),
      ca: this.read(this.trust, readCertificates)?.map(String),
      minVersion: 'TLSv1.2',
    };
  }

  private read<Content>(attribute: Attribute, reader: (file: string) => Content): Content | undefined {
    const file = this.pathOf(attribute);
    if (file === undefined) return undefined;
    if (file.includes('-----BEGIN'))
      throw this.refuse(attribute, `${kebabCase(attribute)} takes a file's path, not its text.`);
    try {
      return reader(file);
    } catch (error) {
      throw this.refuse(attribute, `the file ${file} (${kebabCase(attribute)}) ${messageOf(error)}.`);
    }
  }

  private pathOf(attribute: Attribute): string | undefined {
    return this.ssl?.options[attribute]?.replace(/^file:(\/\/)?/, '') || undefined;
  }

  private refuse(attribute: Attribute, problem: string): ConfigError {
    return ConfigError.at(this.ssl?.settings.get(attribute)?.[0].origin ?? BUILT_IN, problem);
  }

  private stampFiles(): string {
    const stampOf = (file: string | undefined): unknown => {
      try {
        const stats = file === undefined ? undefined : statSync(file);
        return [stats?.ino, stats?.size, stats?.mtimeMs, stats?.ctimeMs];
      } catch {
        return 'unreadable';
      }
    };
    return [this.chain, this.key, this.trust].map((attribute) => stampOf(this.pathOf(attribute))).join();
  }
}
