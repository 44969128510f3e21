import { ICU_LOCALES } from './icu-locales.js'
import { literal } from './quote.js'

/** Above those of initdb, and below those of a user's objects. */
const FIRST_COLLATION_OID = 15_000

/** initdb finds only ICU's root locale. thread/collators.ts gives the others their order. */
export const COLLATIONS_SETUP = `
  insert into pg_collation (oid, collname, collnamespace, collowner, collprovider, collisdeterministic, collencoding, colllocale)
  select ${FIRST_COLLATION_OID} + place, locale || '-x-icu', collnamespace, collowner, 'i', true, -1, locale
  from pg_collation, string_to_table(${literal(ICU_LOCALES.join(' '))}, ' ') with ordinality as l(locale, place)
  where collname = 'unicode'`

/**
 * The values of lc_* settings that we honour, as a regular expression that ignores case. PGlite takes any value and then
 * acts as under C. American English differs from that only in what thread/currency.ts supplies.
 */
const PLAIN_LOCALES = String.raw`^(|POSIX|(C|en[_-]US)(\.UTF-?8)?)$`
/** Messages are the same in every variety of English. */
const ENGLISH = '^en([_.-]|$)'

/** SQL that is true if the setting is a locale that we cannot honour. */
export const isForeignLocale = (name: string, value: string): string => `
  ${name} in ('lc_messages', 'lc_monetary', 'lc_numeric', 'lc_time') and ${value} !~* '${PLAIN_LOCALES}'
  and not (${name} = 'lc_messages' and ${value} ~* '${ENGLISH}')`
