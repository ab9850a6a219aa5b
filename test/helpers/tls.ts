// A self-signed certificate (RFC 5280 section 4.1), written in DER here so that the quick tests need no openssl.
import { X509Certificate, generateKeyPairSync, sign } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './files.js';

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}
const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, 'hex'));

const ECDSA_WITH_SHA_256 = sequence(oid('2a8648ce3d040302'));
const NAME = sequence(der(0x31, sequence(oid('550403'), der(0x0c, '127.0.0.1'))));
const VALIDITY = sequence(der(0x17, '200101000000Z'), der(0x18, '99991231235959Z'));
const IS_CA = sequence(oid('551d13'), der(0x04, sequence(der(0x01, [0xff]))));
const ADDRESS = sequence(oid('551d11'), der(0x04, sequence(der(0x87, [127, 0, 0, 1]))));

/** A new certificate for 127.0.0.1. `file` is its path, for clients, and the file `key` lies beside it. */
export function certificate() {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const [version3, serial] = [der(0xa0, der(0x02, [2])), der(0x02, [1])];
  const subjectKey = publicKey.export({ type: 'spki', format: 'der' });
  const extensions = der(0xa3, sequence(IS_CA, ADDRESS));
  const signed = sequence(version3, serial, ECDSA_WITH_SHA_256, NAME, VALIDITY, NAME, subjectKey, extensions);
  const whole = sequence(signed, ECDSA_WITH_SHA_256, der(0x03, [0], sign('sha256', signed, privateKey)));

  const cert = Buffer.from(String(new X509Certificate(whole)));
  const key = Buffer.from(privateKey.export({ type: 'pkcs8', format: 'pem' }));
  const dir = tempDir();
  for (const [name, bytes] of Object.entries({ cert, key })) writeFileSync(join(dir, name), bytes);
  return { key, cert, file: join(dir, 'cert') };
}
