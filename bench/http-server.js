// One Express app for http.js: node http-server.js LIBRARY FILE. Any other name gives no authentication.
import express from 'express';
import { LIBRARIES } from './common.js';

const [library, file] = process.argv.slice(2);
let served = 0;

const app = express();
if (library in LIBRARIES) app.use(LIBRARIES[library](file));
app.get('/private/report', (req, res) => {
  served++;
  res.send('ok');
});

const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('message', () => process.send(served)).on('disconnect', () => process.exit());
