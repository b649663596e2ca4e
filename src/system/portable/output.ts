/** What a command prints, even if it fails. A `timeout` of 0 means none. */
export function outputOf(command: string, args: readonly string[], timeout = 0): Promise<string> {
  const { execFile } = process.getBuiltinModule('node:child_process');
  return new Promise((resolve) => execFile(command, args, { timeout }, (_, output) => resolve(output)));
}
