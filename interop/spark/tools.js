// Spark, moto and Iceberg's reference REST catalog, each installed when it is first needed.
import path from 'node:path'
import { cached, pythonWith, ROOT, requireCommands } from '../../scripts/harness/install.js'
import { freePort, LOOPBACK, run, startServer } from '../../scripts/harness/processes.js'

const HERE = path.join(ROOT, 'interop/spark')
const SPARK_RUNTIME = 'org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:1.12.0'

export const python = () => pythonWith('interop/spark-python', path.join(HERE, 'requirements.txt'))

export function jars() {
  const pom = path.join(HERE, 'pom.xml')
  return cached('interop/spark-jars', [pom], async (target) => {
    await requireCommands('mvn', 'java')
    const maven = (...args) => run('mvn', ['--quiet', ...args], { cwd: target })
    await maven('dependency:copy', `-Dartifact=${SPARK_RUNTIME}`, `-DoutputDirectory=${target}/spark`)
    await maven('--file', pom, 'dependency:copy-dependencies', `-DoutputDirectory=${target}/catalog`)
  })
}

const answers = (url) => fetch(url).then(Boolean, () => false)

async function serve(command, argumentsFor, options) {
  const port = await freePort()
  const url = `http://${LOOPBACK}:${port}`
  await startServer(command, argumentsFor(String(port)), options).until(() => answers(url))
  return url
}

/** Returns the address of a catalog that keeps its tables in `folder`. */
export async function startRestCatalog(folder) {
  const classes = `${await jars()}/catalog/*`
  return serve('java', (port) => ['-cp', classes, path.join(HERE, 'RestCatalog.java'), LOOPBACK, port, folder])
}

/** Returns the address of an empty S3 server. */
export async function startMoto() {
  return serve(await python(), (port) => ['-m', 'moto.server', '--host', LOOPBACK, '--port', port])
}

const sparkEnv = (interpreter, env) => ({ ...env, PYSPARK_PYTHON: interpreter, SPARK_LOCAL_IP: LOOPBACK, TZ: 'UTC' })

/** Runs a Python script of this folder, and returns what it prints. */
export async function runScript(script, args, env = process.env) {
  const interpreter = await python()
  return run('nice', [interpreter, path.join(HERE, script), ...args], { env: sparkEnv(interpreter, env) })
}

/** Returns a function that has Spark run a statement on a catalog with these settings, and gives its rows as text. */
export async function startSparkOn(catalog) {
  const [interpreter, folder] = [await python(), `${await jars()}/spark`]
  const argumentsFor = (port) => [
    interpreter,
    path.join(HERE, 'serve_sql.py'),
    LOOPBACK,
    port,
    folder,
    JSON.stringify(catalog),
  ]
  const url = await serve('nice', argumentsFor, { env: sparkEnv(interpreter, process.env) })
  return async (sql) => {
    const { rows, error } = await (await fetch(url, { method: 'POST', body: sql })).json()
    if (error) throw new Error(error)
    return rows
  }
}

export const startSpark = (warehouse) => startSparkOn({ type: 'hadoop', warehouse: `file://${warehouse}` })
