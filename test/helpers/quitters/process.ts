// process.ts LIBRARY: the servers in a process of their own. It answers each message with what is still open.
import { pathToFileURL } from 'node:url';
import { startServers } from './servers.js';

const { targets, state } = await startServers(await import(pathToFileURL(process.argv[2]).href));
process.on('message', () => process.send(state())).on('disconnect', () => process.exit());
process.send(targets);
