import { existsSync, readFileSync } from 'node:fs';
import { pathFromLatin1 } from '../../common/paths.js';
import type { Mount } from '../system.js';

const MOUNT_INFO = '/proc/self/mountinfo';
const REMOTE_TYPE =
  /^(9p|afs|beegfs|ceph|cifs|coda|drvfs|fuse(blk)?(\..*)?|gfs2|gpfs|lustre|ncpfs|nfs4?|ocfs2|prl_fs|smb3|smbfs|vboxsf|virtiofs|vmhgfs)$/;

/** The files that Docker and Podman leave in a container, and the variables of Kubernetes, Podman and systemd-nspawn. */
const CONTAINER_FILES = ['/.dockerenv', '/run/.containerenv'];
const CONTAINER_VARIABLES = ['KUBERNETES_SERVICE_HOST', 'container'];

export function endsWithContainer({ mountPoint, type }: Mount): boolean {
  if (mountPoint !== '/' && type !== 'tmpfs') return false;
  return CONTAINER_VARIABLES.some((name) => process.env[name]) || CONTAINER_FILES.some((file) => existsSync(file));
}

export async function readMounts(): Promise<Mount[]> {
  try {
    // Node reads UTF-8 in one native call, and ASCII is the same in both.
    const text = readFileSync(MOUNT_INFO, 'utf8');
    return parseMountInfo(Buffer.byteLength(text) === text.length ? text : readFileSync(MOUNT_INFO, 'latin1'));
  } catch {
    return [];
  }
}

/** Reads Linux's `/proc/self/mountinfo`, given as Latin-1. */
export function parseMountInfo(text: string): Mount[] {
  const lines = text.matchAll(/^(?:[^ ]+ ){4}([^ ]+) ([^ ]+) (?:[^ ]+ )*?- ([^ ]+) ([^ ]*) ([^ \n]+)/gm);
  return Array.from(lines, ([, mountPoint = '', options = '', type = '', device = '', deviceOptions = '']) => ({
    device: unescapeField(device),
    mountPoint: unescapeField(mountPoint),
    type,
    remote: REMOTE_TYPE.test(type),
    readOnly: `${options},${deviceOptions}`.split(',').includes('ro'),
  }));
}

function unescapeField(field: string): string {
  return pathFromLatin1(field.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8))));
}
