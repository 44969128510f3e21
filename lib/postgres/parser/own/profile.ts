import type { TokenReader } from '../token-reader.js'

type ShowProfile = Readonly<{ what: 'summary' | 'profile'; id?: string }>

/** `SUMMARY ['id']` and `PROFILE ['id']` */
export function readShowProfile(reader: TokenReader): ShowProfile | undefined {
  const what = (['summary', 'profile'] as const).find((word) => reader.take(word))
  return what && { what, id: reader.takeString() }
}
