// The entry of the process that converts files. It is sent one conversion at a time, and answers why it failed, if so.
import { buildIndex } from './build-index.js'
import { type Conversion, convert } from './convert.js'

process.on('message', (conversion: Conversion) => {
  const work = conversion.indexed ? buildIndex(conversion.indexed, conversion) : convert(conversion)
  work.then(
    () => process.send?.({}),
    (error: Error) => process.send?.({ failure: error.message }),
  )
})

// An ordinary exit would wait for DuckDB to finish the file. The cache removes the temporary file.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'))
