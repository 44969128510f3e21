// Random text that all gateways of a warehouse share. session/ddl owns this section.
import { z } from 'zod'
import { Section } from '../section.js'

/** The key of the text from which the salts of unknown roles are made up. */
export const SALT_SEED = 'salt-seed'

export const SECRETS = new Section<typeof SALT_SEED, string>({
  name: 'secrets',
  key: { format: (key) => key, parse: (text) => (text === SALT_SEED ? text : undefined) },
  value: z.string(),
})
