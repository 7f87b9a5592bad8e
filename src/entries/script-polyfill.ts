import { exposeBothClasses, installWhereMissing } from '../event-source/install.js';

exposeBothClasses();
installWhereMissing();
