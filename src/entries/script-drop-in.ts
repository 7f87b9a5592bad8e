import { EventSource } from '../event-source/event-source.js';
import { exposeBothClasses, setGlobal } from '../event-source/install.js';

exposeBothClasses();
setGlobal('EventSource', EventSource);
