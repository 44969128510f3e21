import { createHash, randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { toSqlError } from '../../common/errors/index.js'
import type { PendingCommit } from '../iceberg/index.js'
import { isUnresolved, publish, type Storage } from '../storage/index.js'
import {
  EMPTY_METASTORE,
  type MetastoreContents,
  type MetastoreFile,
  metastoreBytes,
  type PendingContents,
  parseMetastore,
} from './metastore-file.js'

/** `contents` are those that hold. `undecided` waits for a table commit that has neither happened nor failed. */
export type MetastoreVersion = Readonly<{
  number: number
  file: MetastoreFile
  contents: MetastoreContents
  undecided?: PendingContents
}>

const FILE_NAME = /^v(\d+)\.json$/
/** How long another gateway is given to finish its commit, before it is taken for dead. */
const PENDING_PAUSES_MS = [10, 20, 50, 100, 300, 500, 1000]

const hashOf = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex')

/** The numbered versions of a warehouse's metastore. None is ever removed, so that no number is used twice. */
export class MetastoreLog {
  private known: MetastoreVersion | undefined
  private readonly folder: string

  constructor(
    private readonly storage: Storage,
    private readonly warehouse: string,
  ) {
    this.folder = `${warehouse}/_lakewire/catalog`
  }

  /** The same object for as long as nothing changes. */
  async newest(): Promise<MetastoreVersion> {
    let version = this.known
    if (!version || (await this.storage.stat(this.locationOf(version.number + 1)))) version = await this.read()
    if (version.undecided) version = await this.decide(version, version.undecided)
    return this.remember(version)
  }

  /** The newest version, with no transaction left undecided. */
  async decided(): Promise<MetastoreVersion> {
    for (let waits = 0, number = 0; ; waits++) {
      const version = await this.newest()
      if (!version.undecided) return version
      if (version.number !== number) [waits, number] = [0, version.number]
      const pause = PENDING_PAUSES_MS[waits]
      await (pause === undefined ? this.preempt(version.undecided) : sleep(pause))
    }
  }

  /** Records an outcome that so far only a table's metadata file tells, which maintenance might remove. */
  async recordOutcome(): Promise<void> {
    const { known } = this
    if (known?.file.pending && !known.undecided) await this.commit(known, known.contents)
  }

  /** False if another version followed `base` first. */
  async commit(base: MetastoreVersion, contents: MetastoreContents): Promise<boolean> {
    return (await this.append(base, { ...base.file, contents, pending: undefined })) !== undefined
  }

  /** Commits contents that hold if, and as soon as, a table's intended commit happens. */
  async commitPending(
    base: MetastoreVersion,
    contents: MetastoreContents,
    tableCommit: PendingCommit,
  ): Promise<MetastoreVersion | undefined> {
    const [from, location] = [tableCommit.base, tableCommit.location].map((one) => one.slice(this.warehouse.length + 1))
    const pending = {
      base: from as string,
      location: location as string,
      sha256: hashOf(tableCommit.contents),
      contents,
    }
    return this.append(base, { ...base.file, contents: base.contents, pending }).catch((error) => {
      // Whether or not this was written, the table's commit will not follow: the outcome is known.
      throw isUnresolved(error) ? toSqlError(error.cause) : error
    })
  }

  private locationOf(number: number): string {
    return `${this.folder}/v${number}.json`
  }

  private async read(): Promise<MetastoreVersion> {
    const entries = (await this.storage.list(this.folder)) ?? []
    const number = entries.reduce((most, { name }) => Math.max(most, Number(FILE_NAME.exec(name)?.[1] ?? 0)), 0)
    const location = this.locationOf(number)
    return versionOf(
      number,
      number === 0 ? EMPTY_METASTORE : parseMetastore(await this.storage.read(location), location),
    )
  }

  private async append(base: MetastoreVersion, file: MetastoreFile): Promise<MetastoreVersion | undefined> {
    const number = base.number + 1
    const bytes = metastoreBytes({ ...file, 'commit-id': randomUUID() })
    const isOurs = await publish(this.storage, this.locationOf(number), bytes)
    return isOurs ? this.remember(versionOf(number, file)) : undefined
  }

  /** Calls overlap, and must not take what is known backwards. */
  private remember(version: MetastoreVersion): MetastoreVersion {
    const { known } = this
    const isNewer = !known || version.number > known.number
    if (isNewer || (version.number === known.number && known.undecided && !version.undecided)) this.known = version
    return this.known as MetastoreVersion
  }

  private async decide(version: MetastoreVersion, pending: PendingContents): Promise<MetastoreVersion> {
    const { storage, warehouse } = this
    const location = `${warehouse}/${pending.location}`
    if (await storage.stat(location)) {
      const isCommitted = hashOf(await storage.read(location)) === pending.sha256
      return { ...version, contents: isCommitted ? pending.contents : version.contents, undecided: undefined }
    }
    return (await storage.stat(`${warehouse}/${pending.base}`)) ? version : { ...version, undecided: undefined }
  }

  /** Takes the awaited name with a copy of the version before it. If its writer is alive after all, it tries again. */
  private async preempt({ base, location }: PendingContents): Promise<void> {
    const { storage, warehouse } = this
    await storage.create(`${warehouse}/${location}`, await storage.read(`${warehouse}/${base}`))
  }
}

function versionOf(number: number, file: MetastoreFile): MetastoreVersion {
  return { number, file, contents: file.contents, undecided: file.pending }
}
