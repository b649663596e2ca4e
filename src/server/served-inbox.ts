import type { WatchkeepError } from '../common/errors.js';
import { startInbox } from '../inbox/open-inbox.js';
import type { RunningInbox } from '../inbox/running-inbox.js';
import type { FileRecord, InboxStatus } from '../inbox/types.js';
import type { Activity } from './activity.js';
import type { InboxPlan } from './config/config.js';
import type { Events } from './events.js';
import type { Log } from './log.js';

/** An inbox of the service. */
export class ServedInbox {
  readonly plan: InboxPlan;
  readonly inbox: RunningInbox;
  readonly activity: Activity;
  /** While it is being closed, for a new config or for good: its last counts. */
  #last: InboxStatus | undefined;

  static async open(name: string, plan: InboxPlan, activity: Activity, events: Events, log: Log): Promise<ServedInbox> {
    const onWarning = ({ code, message }: WatchkeepError): void => log('warn', message, { inbox: name, code });
    const onFile = (file: FileRecord): void => {
      events.sendFile(name, file);
      if (file.state === 'active') return;
      if (file.state !== 'waiting') activity.count(file.state);
      log(
        file.state === 'failed' ? 'warn' : 'info',
        `${name}: ${file.state} ${file.name}${file.reason ? `: ${file.reason}` : ''}`,
        { inbox: name, file },
      );
    };
    const inbox = await startInbox(plan.folder, activity.timed(plan.handler), { ...plan.options, onWarning, onFile });
    log('info', `${name}: drop files into ${plan.folder}`, { inbox: name, folder: plan.folder });
    return new ServedInbox(plan, inbox, activity);
  }

  private constructor(plan: InboxPlan, inbox: RunningInbox, activity: Activity) {
    this.plan = plan;
    this.inbox = inbox;
    this.activity = activity;
  }

  async status(): Promise<InboxStatus> {
    if (this.inbox.isClosing && this.#last) return { ...this.#last, active: this.inbox.inFlight };
    this.#last = await this.inbox.status();
    return this.#last;
  }

  async problem(): Promise<string | undefined> {
    if (this.inbox.isClosed) return 'It is stopped.';
    return (await this.inbox.examine())?.message;
  }

  async close(): Promise<void> {
    // Its counts are shown while it drains.
    await Promise.all([this.status().catch(() => {}), this.inbox.close()]);
  }
}
