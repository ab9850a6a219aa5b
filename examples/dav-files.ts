// The folder behind the two WebDAV examples.
import FileSystemAdapter from '@nephele/adapter-file-system';
import { ForbiddenError } from 'nephele';

/**
 * Nephele keeps the locks and properties of `a.txt` in `a.txt.nephelemeta`, and fails for everyone if it cannot read
 * that. So no user may reach such a file, or choose a name that leaves no room for that ending.
 */
export class Files extends FileSystemAdapter {
  override urlToRelativePath(url: URL, baseUrl: URL): string | null {
    const path = super.urlToRelativePath(url, baseUrl);
    const isBad = (name: string): boolean => /\.nephelemeta/i.test(name) || Buffer.byteLength(name) > 240;
    if (path?.split('/').some(isBad)) throw new ForbiddenError('This name is not allowed.');
    return path;
  }
}
