export class MoneyFormat {
  currency!: string;
  fractionDigits!: number;

  format(amount: number): string {
    return `${amount.toFixed(this.fractionDigits)} ${this.currency}`;
  }
}
