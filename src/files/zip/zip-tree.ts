import { posix } from 'node:path';
import { MOST_LINKS } from '../../common/paths.js';
import type { Archive, ArchiveEntry } from './archive.js';
import { checkedNames, type Description } from './format.js';
import { layOut } from './layout.js';
import type { ZipLimits } from './limits.js';

/** A file, folder or link in an open zip. */
export interface ZipNode {
  readonly kind: Description['kind'];
  /** Also its place in the archive, which matters to formats such as EPUB and JAR. */
  number: number;
  readonly children: Map<string, ZipNode> | undefined;
  mode: number;
  modified: number;
  /** What the archive had for it. */
  entry?: ArchiveEntry;
  /** The file on the disk that holds its new content. */
  spool?: string;
  target?: string;
  /** A folder that the archive has no entry for. */
  isImplied?: boolean;
}

/** Where a path leads: the folder that has or would have its last name, and what is there. */
export interface Place {
  readonly folder: Map<string, ZipNode> | undefined;
  readonly name: string;
  readonly node: ZipNode | undefined;
  readonly real: string;
}

const REASONS = {
  EBADF: 'bad file descriptor',
  EBUSY: 'resource busy or locked',
  EEXIST: 'file already exists',
  EINVAL: 'invalid argument',
  EISDIR: 'illegal operation on a directory',
  ELOOP: 'too many symbolic links encountered',
  ENOENT: 'no such file or directory',
  ENOTDIR: 'not a directory',
  ENOTEMPTY: 'directory not empty',
} as const;

/** An error in the shape of Node's own, as code that is written for `node:fs` expects. */
export function fsError(code: keyof typeof REASONS, path: string): NodeJS.ErrnoException {
  return Object.assign(new Error(`${code}: ${REASONS[code]}, '${path}' in a zip`), { code, path });
}

/** The names in an open zip. A link never leads out of it. */
export class ZipTree {
  #nodes = 0;
  readonly top = this.newNode('directory', 0o755);

  static async of(archive: Archive | undefined, limits: ZipLimits): Promise<ZipTree> {
    const tree = new ZipTree();
    if (!archive) return tree;
    const folders = new Map([['.', tree.top]]);
    for (const [name, entry] of layOut(archive.entries, limits)) {
      const node = tree.newNode(entry?.kind ?? 'directory', entry?.mode ?? 0o755);
      Object.assign(node, entry ? { entry, modified: entry.modified } : { isImplied: true });
      if (entry?.kind === 'symlink') node.target = await archive.readLink(entry);
      if (node.children) folders.set(name, node);
      folders.get(posix.dirname(name))?.children?.set(posix.basename(name), node);
    }
    return tree;
  }

  newNode(kind: ZipNode['kind'], mode: number): ZipNode {
    const children = kind === 'directory' ? new Map<string, ZipNode>() : undefined;
    return { kind, number: ++this.#nodes, children, mode: mode & 0o777, modified: Date.now() };
  }

  /** The folders on the way must exist. A link in the last name is followed only if asked. */
  locate(path: string, follow: boolean): Place {
    const top: Place = { folder: undefined, name: '', node: this.top, real: '/' };
    const way = [top];
    const steps = path.split('/');
    for (let links = 0, name = steps.shift(); name !== undefined; name = steps.shift()) {
      const here = way.at(-1) as Place;
      if (name === '' || name === '.') continue;
      const folder = here.node?.children;
      if (!folder) throw fsError(here.node ? 'ENOTDIR' : 'ENOENT', path);
      const node = folder.get(name);
      if (name === '..') {
        if (here !== top) way.pop();
      } else if (node?.target !== undefined && (follow || steps.length > 0)) {
        if (++links > MOST_LINKS) throw fsError('ELOOP', path);
        if (node.target.startsWith('/')) way.length = 1;
        steps.unshift(...node.target.split('/'));
      } else {
        way.push({ folder, name, node, real: posix.join(here.real, name) });
      }
    }
    return way.at(-1) as Place;
  }

  find(path: string, follow: boolean): ZipNode {
    const { node } = this.locate(path, follow);
    if (!node) throw fsError('ENOENT', path);
    return node;
  }

  create(path: string, kind: ZipNode['kind'], mode: number): ZipNode {
    const { folder, name, node: known, real } = this.locate(path, false);
    checkedNames(real.slice(1));
    if (known || !folder) throw fsError('EEXIST', path);
    const node = this.newNode(kind, mode);
    folder.set(name, node);
    return node;
  }

  remove(path: string): void {
    const { folder, name } = this.locate(path, false);
    if (!folder) throw fsError('EBUSY', path);
    folder.delete(name);
  }

  rename(from: string, to: string): void {
    const node = this.find(from, false);
    const target = this.locate(to, false);
    if (target.node === node) return;
    checkedNames(target.real.slice(1));
    if (!target.folder || `${target.real}/`.startsWith(posix.join(this.locate(from, false).real, '/')))
      throw fsError('EINVAL', to);
    if (target.node && !target.node.children !== !node.children)
      throw fsError(node.children ? 'ENOTDIR' : 'EISDIR', to);
    if (target.node?.children?.size) throw fsError('ENOTEMPTY', to);
    this.remove(from);
    // What replaces a file takes its place in the archive too.
    node.number = target.node?.number ?? node.number;
    target.folder.set(target.name, node);
  }

  /** Everything below a folder, by its path from there. Parents come first. */
  below(folder: ZipNode): [string, ZipNode][] {
    const found = [...(folder.children ?? [])];
    for (const [path, { children = [] }] of found)
      for (const [name, node] of children) found.push([`${path}/${name}`, node]);
    return found;
  }
}
