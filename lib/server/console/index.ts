export { addConsoleRoutes } from './routes.js'
