/**
 * The settings that change what a query means or prints, and so take effect in an instance. A session's other settings
 * are only shown there, which keeps timeouts, memory limits, logging and the client's encoding out of the instance.
 */
export const EFFECTIVE_SETTINGS: readonly string[] = [
  'array_nulls',
  'backslash_quote',
  'bytea_output',
  'datestyle',
  'default_text_search_config',
  'escape_string_warning',
  'extra_float_digits',
  'intervalstyle',
  'lc_monetary',
  'lc_numeric',
  'lc_time',
  'quote_all_identifiers',
  'row_security',
  'search_path',
  'standard_conforming_strings',
  'timezone',
  'timezone_abbreviations',
  'transform_null_equals',
  'xmlbinary',
  'xmloption',
]

/** For our own SQL. Unless pg_temp is listed it comes first, and a temporary view could pass for pg_authid. */
export const CATALOG_FIRST = 'pg_catalog, pg_temp'
export const DEFAULT_SEARCH_PATH = '"$user", public'

export function effectiveSettings(settings: Readonly<Record<string, string>>): [name: string, value: string][] {
  return EFFECTIVE_SETTINGS.flatMap((name) => (settings[name] === undefined ? [] : [[name, settings[name]]]))
}
