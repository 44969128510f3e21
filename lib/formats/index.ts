export { corrupt } from './corrupt.js'
export { type Footer, readFooter } from './parquet-footer.js'
