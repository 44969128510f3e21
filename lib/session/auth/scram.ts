// The server's side of SCRAM-SHA-256 (RFC 5802 and 7677), with tls-server-end-point for channel binding.
import { randomBytes } from 'node:crypto'
import { SqlError } from '../../common/errors/index.js'
import { hmac, type Verifier } from './verifier.js'

const PLAIN = 'SCRAM-SHA-256'
const BOUND = 'SCRAM-SHA-256-PLUS'
const NONCE_BYTES = 18

// The user's name is left out, as the startup packet has it. Extensions may follow the nonce.
const CLIENT_FIRST = /^((n|y|p=tls-server-end-point),,)(n=[^,]*,r=([!-+\--~]+)(?:,[a-z]=[^,]*)*)$/
const CLIENT_FINAL = /^(c=([^,]*),r=([^,]*)(?:,[a-z]=[^,]*)*),p=([A-Za-z\d+/]{43}=)$/

const malformed = (detail: string): SqlError =>
  new SqlError('protocol_violation', 'malformed SCRAM message', { detail })

/** `binding` is the hash of the certificate that the connection is encrypted with, if it has one. */
export const mechanismsFor = (binding: Buffer | undefined): string[] => (binding ? [BOUND, PLAIN] : [PLAIN])

type Challenge = Readonly<{
  message: string
  /** Takes the client's last message. Gives the server's own proof, or undefined if the password is wrong. */
  verify(response: string): Promise<string | undefined>
}>

export function challenge(mechanism: string, first: string, verifier: Verifier, binding?: Buffer): Challenge {
  if (!mechanismsFor(binding).includes(mechanism)) {
    throw new SqlError('protocol_violation', 'client selected an invalid SASL authentication mechanism')
  }
  const [, header = '', flag = '', bare, clientNonce] = CLIENT_FIRST.exec(first) ?? []
  if (!bare) throw malformed('The first message is not understood.')
  if (flag.startsWith('p') !== (mechanism === BOUND)) throw malformed('Channel binding does not suit the mechanism.')
  // The client would have bound the channel, so someone in between has hidden our offer.
  if (flag === 'y' && binding) throw bindingFailure()
  const bound = Buffer.concat([Buffer.from(header), ...(binding && mechanism === BOUND ? [binding] : [])])
  const nonce = clientNonce + randomBytes(NONCE_BYTES).toString('base64')
  const message = `r=${nonce},s=${verifier.salt.toString('base64')},i=${verifier.iterations}`
  return {
    message,
    async verify(response): Promise<string | undefined> {
      const [, signed, channel, echoed, proof] = CLIENT_FINAL.exec(response) ?? []
      if (!proof) throw malformed('The final message is not understood.')
      if (channel !== bound.toString('base64')) throw bindingFailure()
      if (echoed !== nonce) throw malformed('The nonce does not match.')
      return answerProof(proof, `${bare},${message},${signed}`, verifier)
    },
  }
}

function bindingFailure(): SqlError {
  return new SqlError('invalid_authorization_specification', 'SCRAM channel binding check failed')
}

async function answerProof(clientProof: string, authMessage: string, verifier: Verifier): Promise<string | undefined> {
  // Loaded on first use, since a gateway without passwords never needs it.
  const { verifyScramSha256Password } = await import('pg-gateway')
  const storedKey = verifier.storedKey.toString('base64')
  const isRight = await verifyScramSha256Password({ authMessage, clientProof, storedKey })
  return isRight ? `v=${hmac(verifier.serverKey, authMessage).toString('base64')}` : undefined
}
