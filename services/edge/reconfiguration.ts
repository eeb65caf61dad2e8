/** How a process with BGP sockets, be it an edge or a listener, follows the configuration. */
import type { Member } from '../../shared/bus/member.ts';
import { FileWatch } from '../../shared/config/file-watch.ts';
import type { Config } from '../../shared/config/model.ts';
import { passwordsOf } from '../../shared/config/secret.ts';
import type { Control } from '../../shared/control/control.ts';
import type { Listeners } from './sessions/listeners.ts';

/** Also applies it again when a password file changes: each host has its own, and the cluster never sees them. */
export function followConfig(member: Member, { config }: Control, apply: (config: Config) => void): void {
  const watchPasswords = (): FileWatch => {
    const watch = new FileWatch();
    for (const secret of passwordsOf(config.current.bgp, config.current.idrp))
      if ('file' in secret) watch.add(secret.file);
    return watch;
  };
  let passwords = watchPasswords();
  const update = (): void => {
    passwords = watchPasswords();
    apply(config.current);
  };
  config.onChange(update);
  member.onBeat(() => {
    if (passwords.changed(() => member.pulse.stir())) update();
  });
}

export function serveRelisten(member: Member, listeners: Listeners): void {
  member.answer('listen', (endpoints) => listeners.open(endpoints).then(() => null));
}
