import type { IncomingMessage } from 'node:http'
import type { z } from 'zod'
import { toSqlError } from '../../common/errors/index.js'
import { parseExactJson } from '../../lake/iceberg/index.js'
import { badRequest, RestError } from './errors.js'

const MAX_JSON_BYTES = 8 << 20
const MAX_FORM_BYTES = 16 << 10

async function readText(request: IncomingMessage, mediaType: string, maxBytes: number): Promise<string> {
  if (request.headers['content-type']?.split(';')[0]?.trim().toLowerCase() !== mediaType) {
    throw new RestError('UnsupportedMediaType', `The body must be of type ${mediaType}`)
  }
  const chunks: Buffer[] = []
  let bytes = 0
  // The excess is read and dropped, since a client that is still sending would not see the answer.
  for await (const chunk of request) {
    bytes += chunk.length
    if (bytes <= maxBytes) chunks.push(chunk)
  }
  if (bytes > maxBytes) throw new RestError('RequestTooLarge', `The body is larger than ${maxBytes} bytes`)
  return Buffer.concat(chunks).toString()
}

export async function readForm(request: IncomingMessage): Promise<URLSearchParams> {
  return new URLSearchParams(await readText(request, 'application/x-www-form-urlencoded', MAX_FORM_BYTES))
}

export async function readJson<Model>(request: IncomingMessage, model: z.ZodType<Model>): Promise<Model> {
  return parseJson(await readText(request, 'application/json', MAX_JSON_BYTES), model)
}

export function parseJson<Model>(text: string, model: z.ZodType<Model>): Model {
  try {
    const { data, error } = model.safeParse(parseExactJson(text))
    if (error) throw new Error(error.issues.map(({ path, message }) => `${path.join('.') || 'body'}: ${message}`)[0])
    return data
  } catch (error) {
    throw badRequest(`Malformed request: ${toSqlError(error).message}`)
  }
}
