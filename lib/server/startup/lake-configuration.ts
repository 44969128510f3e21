import { z } from 'zod'
import { parseDuration, parseSize } from '../../common/limits/index.js'
import type { TrinoSettings } from '../../executor/trino/index.js'
import type { RestCatalogSettings } from '../../lake/catalog/index.js'
import type { CacheSettings, S3Settings } from '../../lake/table/index.js'
import { flag } from './policy-schema.js'

/** A bare number is refused, since its unit would be a guess. */
function quantity(parse: (given: string) => number | undefined, example: string): z.ZodType<number> {
  const expected = `expected a value such as ${example}`
  return z
    .string(expected)
    .regex(/[a-z]$/i, expected)
    .transform(parse)
    .pipe(z.number(expected).positive(expected))
}

const size = quantity((given) => parseSize(given, Number.NaN), '10GB')
const duration = quantity(parseDuration, '15s')
const text = z.string().min(1)
// A message about a URL may quote it, so a password has no place in one.
export const url = z
  .url({ protocol: /^https?$/ })
  .refine((given) => !/^[^/]*\/\/[^/]*@/.test(given), 'must not hold a password')

export const S3: z.ZodType<S3Settings> = z
  .strictObject({
    endpoint: url.optional(),
    region: text.optional(),
    path_style: flag,
    access_key_id: text.optional(),
    secret_access_key: text.optional(),
    session_token: text.optional(),
    timeout: duration.optional(),
    attempts: z.coerce.number().int().min(1).optional(),
  })
  .refine((s3) => !s3.access_key_id === !s3.secret_access_key, 'access_key_id and secret_access_key go together')
  .transform(
    ({ access_key_id: accessKeyId, secret_access_key: secretAccessKey, session_token: sessionToken, ...s3 }) => ({
      endpoint: s3.endpoint,
      region: s3.region,
      pathStyle: s3.path_style,
      credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : undefined,
      timeoutMs: s3.timeout,
      attempts: s3.attempts,
    }),
  )

export const CACHE: z.ZodType<CacheSettings> = z
  .strictObject({ folder: text.optional(), size: size.optional() })
  .transform(({ folder, size: maxBytes }) => ({ folder, maxBytes }))

const OAUTH2 = z
  .strictObject({ client_id: text, client_secret: text, scope: text.optional(), token_uri: url.optional() })
  .transform((one) => ({
    clientId: one.client_id,
    clientSecret: one.client_secret,
    scope: one.scope,
    tokenUri: one.token_uri,
  }))

const headerValue = z.string().regex(/^[ -~]+$/, 'must be printable ASCII')

export const CATALOG: z.ZodType<RestCatalogSettings> = z
  .strictObject({
    uri: url,
    warehouse: text.optional(),
    prefix: text.optional(),
    schema_prefix: text.optional(),
    token: z.string().trim().pipe(headerValue).optional(),
    oauth2: OAUTH2.optional(),
    headers: z.record(z.string(), headerValue).optional(),
    timeout: duration.optional(),
  })
  .refine(({ token, oauth2 }) => !token || !oauth2, 'give either token or oauth2')
  .transform(({ schema_prefix: schemaPrefix, timeout: timeoutMs, ...rest }) => ({ ...rest, schemaPrefix, timeoutMs }))

const TRINO: z.ZodType<TrinoSettings> = z
  .strictObject({
    url,
    catalog: headerValue,
    user: headerValue.default('lakewire'),
    credentials: z
      .union(
        [z.strictObject({ password: text }), z.strictObject({ token: z.string().trim().pipe(headerValue) })],
        'expected either password or token',
      )
      .optional(),
    auto_threshold: z.coerce
      .string()
      .transform((given) => parseSize(given, Number.NaN))
      .pipe(z.number('expected a size, such as 500m or 10g'))
      .optional(),
  })
  .transform(({ auto_threshold: autoThreshold, ...rest }) => ({ ...rest, autoThreshold }))

export const ENGINES = z.strictObject({ trino: TRINO.optional() })
