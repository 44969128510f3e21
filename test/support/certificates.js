import { execFileSync } from 'node:child_process'
import path from 'node:path'

/**
 * Has openssl make a certificate for `name` and its key, both in `folder`. It is good for 127.0.0.1, and signs itself
 * unless it has an `issuer`.
 */
export function makeCertificate(folder, name, issuer) {
  const [certificate, key] = ['crt', 'key'].map((extension) => path.join(folder, `${name}.${extension}`))
  const signing = issuer
    ? ['-CA', issuer.certificate, '-CAkey', issuer.key, '-addext', 'basicConstraints=CA:false']
    : []
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -addext subjectAltName=IP:127.0.0.1'
  const files = ['-subj', `/CN=${name}`, '-out', certificate, '-keyout', key]
  execFileSync('openssl', [...request.split(' '), ...files, ...signing], { stdio: 'pipe' })
  return { certificate, key }
}
