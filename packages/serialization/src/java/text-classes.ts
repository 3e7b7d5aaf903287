const YEAR = String.raw`(\d{4}|[+-]\d{4,9})`;
const MONTH = '(0[1-9]|1[0-2])';
const DAY = String.raw`(0[1-9]|[12]\d|3[01])`;
const DATE = `${YEAR}-${MONTH}-${DAY}`;
const TIME = String.raw`([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?`;
const OFFSET = String.raw`(Z|[+-](?:(?:0\d|1[0-7]):[0-5]\d(?::[0-5]\d)?|18:00))`;
const ZONE = String.raw`([A-Za-z+-][\w~/.:+-]{0,99})`;
const DURATION = String.raw`PT(?=.)(?:(-?\d{1,19})H)?(?:(-?\d{1,19})M)?(?:(-?\d{1,19})(?:\.(\d{1,9}))?S)?`;
const PERIOD = String.raw`P(?=.)(?:(-?\d{1,10})Y)?(?:(-?\d{1,10})M)?(?:(-?\d{1,10})D)?`;

export interface TextForm {
  readonly pattern: RegExp;
  readonly expected: string;
}

function form(pattern: string, example: string): TextForm {
  return { pattern: new RegExp(`^${pattern}$`), expected: `a string like "${example}"` };
}

/** The Java classes whose values are strings here, since no JavaScript type holds them without loss. */
export const TEXT_CLASSES = {
  'java.math.BigDecimal': form(String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,9})?`, '12.50'),
  'java.util.UUID': form(
    '[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}',
    '123e4567-e89b-12d3-a456-426614174000',
  ),
  'java.util.Locale': form(String.raw`[a-z\d-]{0,50}(?:_[\w#-]{0,150})?`, 'en_US'),
  'java.util.Currency': form('[A-Z]{3}', 'EUR'),
  'java.time.LocalDate': form(DATE, '2024-02-29'),
  'java.time.LocalTime': form(TIME, '13:45:30.5'),
  'java.time.LocalDateTime': form(`${DATE}T${TIME}`, '2024-02-29T13:45:30'),
  'java.time.Instant': form(`${DATE}T${TIME}Z`, '2024-02-29T13:45:30Z'),
  'java.time.OffsetTime': form(TIME + OFFSET, '13:45:30+01:00'),
  'java.time.OffsetDateTime': form(`${DATE}T${TIME}${OFFSET}`, '2024-02-29T13:45:30+01:00'),
  'java.time.ZonedDateTime': form(
    String.raw`${DATE}T${TIME}${OFFSET}(?:\[${ZONE}\])?`,
    '2024-02-29T13:45:30+01:00[Europe/Paris]',
  ),
  'java.time.ZoneOffset': form(OFFSET, '+01:00'),
  'java.time.ZoneId': form(ZONE, 'Europe/Paris'),
  'java.time.Year': form(YEAR, '2024'),
  'java.time.YearMonth': form(`${YEAR}-${MONTH}`, '2024-02'),
  'java.time.MonthDay': form(`--${MONTH}-${DAY}`, '--02-29'),
  'java.time.Duration': form(DURATION, 'PT1H30M0.5S'),
  'java.time.Period': form(PERIOD, 'P1Y2M3D'),
} as const;

export type TextClassName = keyof typeof TEXT_CLASSES;

export function isTextClass(className: string): className is TextClassName {
  return Object.hasOwn(TEXT_CLASSES, className);
}
