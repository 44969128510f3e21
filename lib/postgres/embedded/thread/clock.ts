// PostgreSQL takes a statement's time, and a new transaction's, from its first look at the clock after it reads a
// message. Its clock is this thread's Date.now, so one staged reading gives now() and all its kin the session's time.
const realNow = Date.now
let staged: number | undefined

// Keeps a float's rounding from taking the time back by a microsecond.
const HALF_MICROSECOND = 0.0005

Date.now = (): number => {
  const now = staged ?? realNow()
  staged = undefined
  return now
}

export function stageClock(millis: number): void {
  staged = millis + HALF_MICROSECOND
}
