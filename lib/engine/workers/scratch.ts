import { createHash } from 'node:crypto'
import fs from 'node:fs/promises'
import os from 'node:os'
import path from 'node:path'
import { SqlError } from '../../common/errors/index.js'

// A process id means nothing on another host or in another container that shares the directory.
const PREFIX = `lakewire-scratch-${createHash('sha256').update(os.hostname()).digest('hex').slice(0, 8)}-`

/** Makes this gateway's folder for spill files, and removes those of gateways that crashed. */
export async function makeScratchFolder(parent: string): Promise<string> {
  try {
    await fs.mkdir(parent, { recursive: true })
    const names = (await fs.readdir(parent)).filter((name) => name.startsWith(PREFIX))
    // Another user's folder cannot be removed, and another gateway may be removing the same one.
    await Promise.allSettled(names.map((name) => removeIfAbandoned(path.join(parent, name))))
    return await fs.mkdtemp(path.join(parent, `${PREFIX}${process.pid}-`))
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException
    throw new SqlError('io_error', `could not use scratch directory "${parent}": ${code}`, { cause })
  }
}

async function removeIfAbandoned(folder: string): Promise<void> {
  const pid = Number.parseInt(path.basename(folder).slice(PREFIX.length), 10)
  // In a container, a gateway gets the same process id every time.
  const isAbandoned = pid === process.pid ? (await fs.stat(folder)).mtimeMs < performance.timeOrigin : isGone(pid)
  if (isAbandoned) await fs.rm(folder, { recursive: true, force: true })
}

function isGone(pid: number): boolean {
  try {
    process.kill(pid, 0)
    return false
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH'
  }
}
