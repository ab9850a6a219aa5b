// A logout button. A browser keeps a password until another one works in the same realm, so the button logs in as a
// user who has no other rights. The next guarded page then asks for a password again.
//
// No standard promises this, and it is tested in Chromium only. The real password still works, and a password manager
// may fill it in. At the next login the browser tries `logged-out` once, which `throttle` counts as a wrong guess.
import express from 'express';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { listen } from './listen.js';

const BUTTON = `<button>Log out</button><script>
  document.querySelector('button').onclick = () => {
    const request = new XMLHttpRequest();
    request.open('POST', '/private/logout', true, 'logged-out', 'none');
    request.onloadend = () => location.assign('/');
    request.send();
  };
</script>`;

const app = express();
app.use(
  digestAuth({
    realm: 'private area',
    provider: new URL('users.htdigest', import.meta.url),
    locations: {
      '/': { read: 'anyone', exact: true },
      '/private/logout': {
        provider: staticUsers({ 'logged-out': 'none' }),
        write: 'valid-user',
        exact: true,
      },
    },
  }),
);
app.get('/', (req, res) => res.send('You are logged out.'));
app.post('/private/logout', (req, res) => res.end());
app.get('/private/hello', (req, res) => res.set('Cache-Control', 'no-store').send(`Hello, there. ${BUTTON}`));

listen(app, '/private/hello');
