// Plans and profiles as lines of text.
import type {
  Fallback,
  FragmentDescription,
  KeptShare,
  Operator,
  PlanDescription,
  Profile,
  ScanDescription,
} from './description.js'
import { counted, numberText, sizeText, timeText } from './figures.js'

export const LEVELS = ['minimal', 'standard', 'extended', 'verbose'] as const
const [STANDARD, EXTENDED, VERBOSE] = [1, 2, 3]

/** `level` is an index of LEVELS. */
export type Style = Readonly<{ level: number; estimates: boolean; timing: boolean }>

type Maybe = string | false | undefined

const present = (texts: readonly Maybe[]): string[] => texts.filter((text): text is string => !!text)
const indented = (lines: readonly string[], by = '  '): string[] => lines.map((line) => by + line)

function labelled(label: string, parts: readonly Maybe[], separator = ', '): Maybe {
  return present(parts).length > 0 && `${label}: ${present(parts).join(separator)}`
}

/** Nothing for a figure that is not known. */
const figure = (value: number | undefined, text: (known: number) => string): Maybe => value !== undefined && text(value)

export function planLines(plan: PlanDescription, style: Style): string[] {
  return present([
    ...plan.changes,
    plan.engine && `Engine: ${plan.engine.name}, because ${plan.engine.reason}`,
    plan.engine?.cause && `  Not for Trino: ${plan.engine.cause}`,
    ...plan.fragments.flatMap((fragment) => fragmentLines(fragment, style)),
    labelled('Answered from metadata where it can be', plan.answeredFromMetadata),
    ...plan.fallbacks.map(fallbackLine),
    style.estimates && figure(plan.estimatedMemory, (bytes) => `Estimated memory: ${sizeText(bytes)}`),
    plan.isRestricted && "The engine's plan and figures are left out, because you may not read all of some table.",
    ...plan.warnings.flatMap(({ message, hint }) => [`Warning: ${message}`, `  ${hint}`]),
  ])
}

function fallbackLine({ kind, name }: Fallback): string {
  return `Fallback: PostgreSQL ${kind === 'query' ? 'finishes the statement, because of' : 'computes'} ${name}`
}

function fragmentLines(
  { number, engine, purpose, pieces, isEnginePlan, root, sql }: FragmentDescription,
  style: Style,
): Maybe[] {
  const workers = pieces > 1 ? ` on ${pieces} workers, interleaved` : ''
  return [
    `Fragment ${number} (${engine}${workers}${root && !isEnginePlan ? ', as written' : ''}): ${purpose}`,
    ...indented(root ? operatorLines(root, style) : []),
    style.level >= VERBOSE && sql && `  Engine SQL: ${sql}`,
  ]
}

function operatorLines(operator: Operator, style: Style): string[] {
  const { name, details, scan, estimatedRows, rows, millis, inputs } = operator
  const figures = present([
    figure(rows, (count) => counted(count, 'row')),
    style.estimates &&
      figure(estimatedRows, (count) => `estimated ${rows === undefined ? counted(count, 'row') : numberText(count)}`),
    style.timing && figure(millis, timeText),
  ])
  const described = [
    ...Object.entries(details).map(([label, text]) => `${label}: ${text}`),
    ...(scan ? scanLines(scan, style.level) : []),
  ]
  return [
    figures.length > 0 ? `${name}  (${figures.join(', ')})` : name,
    ...indented(style.level >= STANDARD ? described : [], inputs.length > 0 ? '|  ' : '   '),
    ...inputs.flatMap((input, i) => {
      const [first, ...rest] = operatorLines(input, style)
      return [`+- ${first}`, ...indented(rest, i < inputs.length - 1 ? '|  ' : '   ')]
    }),
  ]
}

function scanLines(scan: ScanDescription, level: number): string[] {
  const share = (of: KeptShare | undefined, noun: string): Maybe =>
    of && `${numberText(of.kept)} of ${counted(of.total, noun)}`
  const { bytes } = scan
  return present([
    level >= EXTENDED && `table: ${scan.table}`,
    labelled('snapshot', [scan.snapshot]),
    level >= EXTENDED && labelled('columns', scan.columns ?? []),
    level >= EXTENDED && labelled('partitioned by', scan.partitionedBy ?? []),
    labelled('pushed', scan.pushed ?? []),
    labelled('reads', [
      share(scan.partitions, 'partition'),
      share(scan.files, 'file'),
      bytes && `${sizeText(bytes.kept)} of ${sizeText(bytes.total)}`,
      figure(scan.deleteFiles, (count) => counted(count, 'delete file')),
    ]),
    figure(scan.countedRows, (count) => `counted from metadata: ${counted(count, 'row')}`),
    ...(level >= VERBOSE ? (scan.locations ?? []).map((location) => `file: ${location}`) : []),
  ])
}

/** What was measured of the statement as a whole. */
export function measuredLines({ rows, changedRows, timeline, counters }: Profile): string[] {
  const time = (label: string, millis?: number): Maybe => figure(millis, (known) => `${label} ${timeText(known)}`)
  const size = (label: string, bytes?: number): Maybe => figure(bytes, (known) => `${sizeText(known)} ${label}`)
  const {
    storageBytes,
    cacheBytes,
    localBytes,
    copiedFiles,
    copiedBytes = 0,
    groupsReused,
    groupsScanned = 0,
  } = counters
  return present([
    labelled('Rows', [
      `${numberText(rows)} returned`,
      figure(changedRows, (count) => `${numberText(count)} changed`),
      figure(counters.fallbackRows, (count) => `${numberText(count)} handed to PostgreSQL`),
    ]),
    labelled('Memory', [
      size('at peak', counters.peakMemory),
      size('granted', counters.memoryGranted),
      size('spilled', counters.peakSpill),
    ]),
    !!(storageBytes || cacheBytes) &&
      labelled('Remote files', [size('from storage', storageBytes), size('from cache', cacheBytes)]),
    !!localBytes && `Local files: ${sizeText(localBytes)} opened on storage`,
    !!copiedFiles &&
      `Data cache: ${counted(copiedFiles, 'file')} read from copies, in the place of ${sizeText(copiedBytes)}`,
    counters.resultReused && 'Query cache: hit, the whole result was reused',
    figure(
      groupsReused,
      (count) => `Query cache: ${counted(count, 'group')} of files reused, ${groupsScanned} scanned`,
    ),
    labelled('Timeline', [
      time('analysis', timeline.analysis),
      time('planning', timeline.planning),
      time('queueing', timeline.queueing),
      time('first row after', timeline.firstRow),
      time('waiting on the client', timeline.clientWait),
    ]),
    `Execution Time: ${timeline.total.toFixed(3)} ms`,
  ])
}

export function profileLines(profile: Profile, level: number): string[] {
  const { id, sql, user, pool, startedAt, state, error } = profile
  return [
    `Query ${id}: ${state}${error ? ` with ${error.code}, ${error.message}` : ''}`,
    `Started ${startedAt} by ${user} in pool ${pool}`,
    ...indented(sql.split('\n')),
    ...planLines(profile.plan, { level, estimates: true, timing: true }),
    ...measuredLines(profile),
  ]
}

/** A row for each operator: its fragment, its name under those that it feeds, its time, rows, estimate and details. */
export function summaryRows({ plan }: Profile): (string | number | undefined)[][] {
  const rowsOf = (fragment: number, operator: Operator, depth: number): (string | number | undefined)[][] => {
    const { name, millis, rows, estimatedRows, details, inputs } = operator
    const own = [
      fragment,
      '  '.repeat(depth) + name,
      millis?.toFixed(3),
      rows,
      estimatedRows,
      Object.values(details).join('; '),
    ]
    return [own, ...inputs.flatMap((input) => rowsOf(fragment, input, depth + 1))]
  }
  return plan.fragments.flatMap(({ number, root }) => (root ? rowsOf(number, root, 0) : []))
}
