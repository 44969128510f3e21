import { constantText, type SignatureTable } from './translation.js'

const isUtf8 = (name: string | undefined): boolean => /^utf-?8$/i.test(name ?? '')

export const BYTE_FUNCTIONS: SignatureTable = {
  '||(bytea,bytea)': '$1 || $2',
  'length(bytea)': 'octet_length($1)',
  'octet_length(bytea)': 'octet_length($1)',
  'md5(text)': 'md5($1)',
  'md5(bytea)': 'md5($1)',
  'sha256(bytea)': 'unhex(sha256($1))',
  'convert_to(text,name)': (_, { sql }, encoding) => (isUtf8(constantText(encoding)) ? `encode(${sql})` : undefined),
  'encode(bytea,text)': (call, { sql }, format) => {
    if (format.constant === 'hex') return `lower(hex(${sql}))`
    // PostgreSQL breaks the line after every 57 bytes.
    return format.constant === 'base64' ? call.unless(`octet_length(${sql}) >= 57`, `to_base64(${sql})`) : undefined
  },
  'decode(text,text)': (call, { sql }, format) =>
    format.constant === 'hex'
      ? call.unless(`NOT regexp_full_match(${sql}, '([[:xdigit:]]{2})*')`, `unhex(${sql})`)
      : undefined,
  'gen_random_uuid()': ({ type }) => ({ sql: 'uuidv4()', type, volatile: true }),
}
