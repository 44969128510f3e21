export { createEncoder, loadArrowOutput } from './encoders.js'
export { Incoming } from './incoming.js'
export { type CopyFromOptions, readCopyFromOptions, readCopyOptions } from './options.js'
