import { installWhereMissing } from '../event-source/install.js';

installWhereMissing();
