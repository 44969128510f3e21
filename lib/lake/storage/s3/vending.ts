// A catalog's credentials expire, perhaps while a worker is using them. Any thread can ask their issuer for new ones.
import { randomUUID } from 'node:crypto'
import { addAbortListener, once } from 'node:events'
import { BroadcastChannel } from 'node:worker_threads'
import { LRUCache } from 'lru-cache'
import type { S3Settings, Vended, VendedCredentials } from '../../table/index.js'

/** More than a catalog's own attempts take. */
const TIMEOUT_MS = 60_000

type CredentialRequest = Readonly<{ subject: string; replyTo: string }>

/** Answers requests for new grants until it is closed. */
export class Issuer {
  readonly name = `lakewire-credentials-${randomUUID()}`
  private readonly channel = new BroadcastChannel(this.name).unref()

  constructor(issue: (subject: string) => Promise<readonly VendedCredentials[]>) {
    this.channel.onmessage = async (message): Promise<void> => {
      const { subject, replyTo } = (message as MessageEvent).data as CredentialRequest
      const grants = await issue(subject).catch(() => [])
      const reply = new BroadcastChannel(replyTo)
      reply.postMessage(grants)
      reply.close()
    }
  }

  close(): void {
    this.channel.close()
  }
}

/** None if the issuer has none, or is gone. */
async function ask({ issuer, subject }: Vended): Promise<readonly VendedCredentials[]> {
  const [question, reply] = [new BroadcastChannel(issuer), new BroadcastChannel(randomUUID()).unref()]
  question.postMessage({ subject, replyTo: reply.name } satisfies CredentialRequest)
  question.close()
  try {
    const [{ data }] = await once(reply as unknown as EventTarget, 'message', {
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    return data
  } catch {
    return []
  } finally {
    reply.close()
  }
}

/** By the grants that they replace. */
const renewed = new LRUCache<string, Promise<readonly VendedCredentials[]>>({ max: 256 })

/** Does the work with the credentials for a location, and once more with new ones if those are refused. */
export async function withCredentials<Result>(
  { vended, ...settings }: S3Settings,
  { location, signal }: Readonly<{ location: string; signal?: AbortSignal }>,
  isRefusal: (error: unknown) => boolean,
  work: (settings: S3Settings) => Promise<Result>,
): Promise<Result> {
  if (!vended) return work(settings)
  const workWith = (grants: readonly VendedCredentials[]): Promise<Result> =>
    work({ ...settings, credentials: grantFor(location, grants)?.credentials ?? settings.credentials })
  const key = JSON.stringify(vended)
  const tried = renewed.get(key)
  const grants = (await unlessAborted(tried, signal)) ?? vended.grants
  try {
    return await workWith(grants)
  } catch (error) {
    if (!isRefusal(error)) throw error
    // Of the requests that are refused together, the first asks for all.
    const asking =
      renewed.get(key) === tried ? ask(vended).then((fresh) => (fresh.length > 0 ? fresh : grants)) : undefined
    if (asking) renewed.set(key, asking)
    const fresh = (await unlessAborted(renewed.get(key), signal)) ?? grants
    if (fresh === grants) throw error
    return workWith(fresh)
  }
}

/** Others may be waiting for the same answer, so the question itself is not withdrawn. */
function unlessAborted<Result>(answer: Promise<Result> | undefined, signal?: AbortSignal): Promise<Result> | undefined {
  if (!answer || !signal) return answer
  return new Promise((resolve, reject) => {
    const listening = addAbortListener(signal, () => reject(signal.reason))
    answer.then(resolve, reject).finally(() => listening[Symbol.dispose]())
  })
}

/** The one with the longest prefix. */
export function grantFor<One extends Pick<VendedCredentials, 'prefix'>>(
  location: string,
  grants: readonly One[],
): One | undefined {
  const plain = (place: string): string => place.replace(/^s3[an]:/, 's3:')
  const fitting = grants.filter(({ prefix }) => `${plain(location)}/`.startsWith(plain(prefix)))
  return fitting.sort((a, b) => b.prefix.length - a.prefix.length)[0]
}
