// An ONVIF device service. All its operations share one URL, and a client must be able to ask for the time before it
// logs in. So the app reads the body first, and then calls verify() with it.
import type { AddressInfo } from 'node:net';
import express from 'express';
import { digestAuth, staticUsers } from 'express-digest-auth';

const auth = digestAuth({
  realm: 'camera',
  provider: staticUsers({ mara: 'secret' }),
  qop: ['auth', 'auth-int'],
});

const DEVICE = 'http://www.onvif.org/ver10/device/wsdl';
const OPEN = 'GetSystemDateAndTime';
const OPERATIONS = new Map<string, () => string>([
  [OPEN, describeTime],
  ['GetCapabilities', () => '<Capabilities><tt:Device/></Capabilities>'],
  ['GetDeviceInformation', () => '<Manufacturer>Example</Manufacturer><Model>Hello, camera</Model>'],
]);

function describeTime(): string {
  const [year, month, day, hour, minute, second] = new Date().toISOString().match(/\d+/g)!.map(Number);
  const date = `<tt:Year>${year}</tt:Year><tt:Month>${month}</tt:Month><tt:Day>${day}</tt:Day>`;
  const time = `<tt:Hour>${hour}</tt:Hour><tt:Minute>${minute}</tt:Minute><tt:Second>${second}</tt:Second>`;
  return `<SystemDateAndTime><tt:UTCDateTime><tt:Time>${time}</tt:Time><tt:Date>${date}</tt:Date></tt:UTCDateTime></SystemDateAndTime>`;
}

const envelope = (body: string): string =>
  '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:tt="http://www.onvif.org/ver10/schema">' +
  `<s:Body>${body}</s:Body></s:Envelope>`;
const fault = (text: string): string =>
  envelope(
    `<s:Fault><s:Code><s:Value>s:Sender</s:Value></s:Code><s:Reason><s:Text xml:lang="en">${text}</s:Text></s:Reason></s:Fault>`,
  );

// With this setting, Express keeps stack traces out of its error pages.
const app = express().set('env', 'production');
// auth-int signs the bytes that were sent, so they are neither parsed nor unpacked here.
const rawBody = express.raw({ type: () => true, inflate: false, limit: '16kb' });

app.post('/onvif/device_service', rawBody, async (req, res) => {
  const body = (req.body as Buffer | undefined) ?? Buffer.alloc(0);
  // A real device would use an XML parser. What matters is that one reading decides both the login and the answer.
  const name = /<(?:\w+:)?Body\b[^<>]*>\s*<(?:\w+:)?(\w+)/.exec(body.toString())?.[1] ?? '';
  res.type('application/soap+xml');

  if (name !== OPEN) {
    const outcome = await auth.verify(req, { body });
    res.set(outcome.headers);
    if (!outcome.ok) return res.status(outcome.status).send(fault(outcome.message));
  }
  const operation = OPERATIONS.get(name);
  if (!operation) return res.status(400).send(fault('This operation is not supported.'));
  return res.send(envelope(`<${name}Response xmlns="${DEVICE}">${operation()}</${name}Response>`));
});

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', (error) => {
  if (error) throw error;
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/onvif/device_service`;
  console.log(`Try it:\n  curl --digest -u mara:secret -d '<Body><GetDeviceInformation/></Body>' '${url}'`);
});
