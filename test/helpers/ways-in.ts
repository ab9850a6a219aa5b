// One instance behind each way in. Each answers 200 with the user's name, and takes X-Forwarded-For for the address.
import http from 'node:http';
import express from 'express';
import { forwardAuth, guardServer, toResponse } from '../../src/index.js';
import { send, sign } from './client.js';
import { listen } from './site.js';

const greet = (req, res) => res.end(req.digestAuth?.username ?? '');
const addressOf = (req) => req.headers['x-forwarded-for'];

export const WAYS_IN = {
  middleware: (auth) => listen(express().set('trust proxy', 'loopback').use(auth, greet)),
  guardServer: (auth) => listen(guardServer(http.createServer(greet), auth, { trustProxy: '127.0.0.1' })),
  forwardAuth(auth) {
    const answer = forwardAuth(auth);
    return listen((req, res) => {
      const headers = {
        'x-forwarded-host': req.headers.host,
        ...req.headers,
        'x-forwarded-method': req.method,
        'x-forwarded-uri': req.url,
      };
      answer(Object.assign(req, { method: 'GET', url: '/', headers }), res);
    });
  },
  'verify()': (auth) =>
    listen(async (req, res) => {
      const { method, headers, url: uri } = req;
      const request = new Request('http://site.test/', { method, headers });
      const outcome = await auth.verify(request, { uri, address: addressOf(req) });
      if (outcome.ok) return res.end(outcome.user?.username ?? '');
      const response = toResponse(outcome);
      res.writeHead(response.status, [...response.headers].flat()).end(await response.text());
    }),
};

/** The last status that a client gets. It logs in with the password "secret", if it is asked and has a name. */
export async function statusFor(port, username, line, { from = '192.0.2.1', agent, ...more } = {}) {
  const [method, path, destination] = line.split(' ');
  const headers = { 'x-forwarded-for': from, ...(destination && { destination }), ...more.headers };
  const first = await send(port, { method, path, headers, agent });
  let { status } = first;
  if (status === 401 && username) {
    const authorization = sign(first.challenge, { uri: path, method, username, ...more });
    ({ status } = await send(port, { method, path, headers, agent, authorization }));
  }
  return status === 204 ? 200 : status;
}
