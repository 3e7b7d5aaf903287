import { DEFAULTS, type PublishedParameters } from '#config';
import { addressOf, sameParameters, wholeNumber, type Endpoint, type ServiceRecord } from '#extensions';
import { Health, type HealthOwner } from './health';

/** An endpoint whose invokers run the consumer's filters. */
export interface ProviderLink extends Endpoint {
  /** Resolves to whether the provider answers at all. It passes no filter. */
  ping(): Promise<boolean>;
}

/** A provider's entry, and what override rules make of it. */
export interface Listing {
  readonly listed: ServiceRecord;
  readonly overrides: PublishedParameters;
  /** This is `listed` with the overrides applied. */
  readonly record: ServiceRecord;
}

export interface MemberOwner {
  connect(listing: Listing, onChange: () => void): ProviderLink;
  canSpare(member: Member): boolean;
  onMemberChange(member: Member, news?: string): void;
}

/** One provider of one reference, for as long as it is listed. Its entry may change meanwhile. */
export class Member implements HealthOwner {
  readonly address: string;
  health = new Health(this);
  link: ProviderLink;
  connected: boolean;
  /** It is true until its first attempt to connect has ended. */
  arriving = true;
  /** Whether a registry with `preferred` lists it. */
  preferred = false;
  /** How much of its warm-up has passed, from 0 to 1. */
  warmth = 0;
  private successor: { readonly listing: Listing; readonly link: ProviderLink } | undefined = undefined;
  private released = false;

  constructor(
    public listing: Listing,
    private readonly owner: MemberOwner,
  ) {
    this.address = addressOf(listing.record);
    this.link = this.connect(listing);
    this.connected = this.link.available;
    this.warm();
    void this.link.settled().then(() => {
      this.arriving = false;
      this.onHealthChange();
    });
  }

  get healthy(): boolean {
    return this.connected && this.health.takesCalls;
  }

  get problem(): string | undefined {
    return this.connected ? (this.healthy ? undefined : this.health.problem) : this.link.problem;
  }

  /** Calls stay on the old link until the new one can take them. */
  update(listing: Listing): void {
    const latest = (this.successor ?? this).listing;
    const isSame =
      sameParameters(latest.listed.parameters, listing.listed.parameters) &&
      sameParameters(latest.overrides, listing.overrides);
    if (isSame) return;
    const successor = { listing, link: this.connect(listing) };
    this.successor?.link.release();
    this.successor = successor;
    if (successor.link.available || !this.connected) this.handOver();
    else void successor.link.settled().then(() => this.successor === successor && this.handOver());
  }

  /** Call this about once a second. */
  check(): void {
    if (this.warmth < 1) this.warm();
    this.health.check();
  }

  release(): void {
    this.released = true;
    this.connected = false;
    this.link.release();
    this.successor?.link.release();
    this.successor = undefined;
  }

  ping(): Promise<boolean> {
    return this.link.ping();
  }

  canBeSpared(): boolean {
    return this.owner.canSpare(this);
  }

  onHealthChange(news?: string): void {
    if (!this.released) this.owner.onMemberChange(this, news);
  }

  private connect(listing: Listing): ProviderLink {
    return this.owner.connect(listing, () => {
      // A protocol may report a change before `connect` has returned.
      if (!this.link || this.released || this.connected === this.link.available) return;
      this.connected = !this.connected;
      this.onHealthChange();
    });
  }

  private handOver(): void {
    const { link, listing } = this;
    ({ link: this.link, listing: this.listing } = this.successor!);
    this.successor = undefined;
    link.release();
    // A new process at the same address starts with a clean slate.
    if (listing.listed.parameters.timestamp !== this.listing.listed.parameters.timestamp)
      this.health = new Health(this);
    this.connected = this.link.available;
    this.warm();
    this.onHealthChange();
  }

  private warm(): void {
    const { parameters } = this.listing.record;
    const warmup = wholeNumber(parameters.warmup ?? parameters['default.warmup'], DEFAULTS.warmup);
    const uptime = Date.now() - wholeNumber(parameters.timestamp, 0);
    this.warmth = warmup <= 0 || uptime >= warmup ? 1 : Math.max(0, uptime / warmup);
  }
}
